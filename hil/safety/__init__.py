"""The supervisor between the law and the drive."""
