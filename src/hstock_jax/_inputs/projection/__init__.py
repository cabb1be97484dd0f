"""What a projection study states."""
