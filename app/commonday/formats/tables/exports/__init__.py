"""What accounting systems write around and into their rows: layouts, totals, signs."""
