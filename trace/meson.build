trace = declare_dependency(dependencies: model)
