"""The model of net migration."""
