// Package release tests that what the release f9cfc70 promised still holds: its
// commands, flags, keys, ports and columns, its fingerprints and its run folders.
// That commit wrote testdata/surface.txt and testdata/runs.tar.zst, through the
// script record. When a test here fails, mend the program and leave those files.
package release
