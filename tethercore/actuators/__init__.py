"""From a controller's command to what the reel must do."""
