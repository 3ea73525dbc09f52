"""What all the rest stands on: errors, progress, and running an outside tool."""
