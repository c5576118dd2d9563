// Package laboratory holds the stages whose results a chemist compares with measurements: structures, the vapour and water.
package laboratory
