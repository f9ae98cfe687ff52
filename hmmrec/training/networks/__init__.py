"""The PyTorch modules, their losses, the training loop and the export to ONNX."""
