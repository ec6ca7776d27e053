"""Later deliveries that repeat or revise earlier ones."""
