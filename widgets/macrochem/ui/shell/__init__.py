"""What the app has around its tabs: the header, the history, stored work and the server."""
