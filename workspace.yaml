load_from:
  - python_module:
      module_name: gridcast_pipeline.definitions
      location_name: gridcast
