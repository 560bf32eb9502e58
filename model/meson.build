model = declare_dependency(dependencies: common)
