"""One battery, with each user served from straight above: the order, and its proof."""
