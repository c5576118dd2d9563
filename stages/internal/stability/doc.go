// Package stability holds the stages that compare crystals over temperature and pressure.
package stability
