"""What a robot must hear from in order to drive, each judged by its stamp."""
