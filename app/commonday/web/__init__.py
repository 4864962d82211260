"""What the API and the console share: checked inputs, answers, and errors over HTTP."""
