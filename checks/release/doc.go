// Package release tests that what the releases f9cfc70 and dc50fe7 promised still holds: their
// commands, flags, keys, ports and columns, their fingerprints and their run folders.
// Those commits wrote testdata/surface.txt and the archives beside it, through the
// script record. When a test here fails, mend the program and leave those files.
package release
