"""What any reading must pass, whatever its layout and whatever the user said of its columns."""
