"""Branch on boxes: pure equilibria of games of few integers, whatever their ranges."""
