"""What a plant is to do from now on."""
