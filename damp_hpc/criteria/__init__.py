"""What a design is judged by. A criterion gives values and their derivatives for the sizes of one placement."""
