"""What a method file says. Every part reads these, so they import no torch."""
