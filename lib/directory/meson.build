directory_dep = declare_dependency(
  link_with: static_library('directory', 'directory.c', 'fields.c', 'identity.c',
    dependencies: [base_dep, bodies_dep],
  ),
  dependencies: [base_dep, bodies_dep],
)
