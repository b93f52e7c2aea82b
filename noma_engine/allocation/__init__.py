"""The paper's stages: clusters, then power, then feedback bits."""
