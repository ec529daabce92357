"""The league: pursuit teams that differ in kind. They only propose moves; the shield gives the ceiling."""
