"""One module for each kind, holding one class. Its template is templates/kinds/NAME.html."""
