package check

import (
	"os"
	"testing"
)

// Long skips a slow test unless RIGIDFLOW_TEST_LONG is set.
func Long(t testing.TB) {
	t.Helper()
	if os.Getenv("RIGIDFLOW_TEST_LONG") == "" {
		t.Skip("it is slow: set RIGIDFLOW_TEST_LONG=1 to run it")
	}
}
