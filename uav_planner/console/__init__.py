"""The browser console: what it shows, what it may send, and its web server."""
