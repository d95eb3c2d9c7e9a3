"""Ways to get f, its gradient and its Hessian for one placement, with one coefficient for each damper."""
