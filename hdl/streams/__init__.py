"""The stream shell, and a component for each stage that changes the rate or holds beats back."""
