"""What is known of the aircraft: its state, progress, batteries and airspace."""
