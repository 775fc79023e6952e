"""Tables, charts and words made from Findings. They format numbers and never compute them."""
