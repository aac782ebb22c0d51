"""What the text formats share: decoding, the tokenizer, and fields as ids and numbers."""
