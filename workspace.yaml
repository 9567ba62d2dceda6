load_from:
  - python_module: gridcast_pipeline.definitions
