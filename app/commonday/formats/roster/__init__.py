"""An operator's spreadsheet of firms to invite."""
