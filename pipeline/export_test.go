package pipeline

// WithFault returns options under which fault is asked before each change to the disk.
func WithFault(options RunOptions, fault func(op, name string) error) RunOptions {
	options.fault = fault
	return options
}

// AsBuild makes the engine take itself for another executable, until the function that it returns is called.
func AsBuild(build string) (restore func()) {
	own := thisBuild
	thisBuild = func() string { return build }
	return func() { thisBuild = own }
}
