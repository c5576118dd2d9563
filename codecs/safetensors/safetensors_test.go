package safetensors

import (
	"bytes"
	"encoding/binary"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func withHeader(header, data string) []byte {
	return append(binary.LittleEndian.AppendUint64(nil, uint64(len(header))), header+data...)
}

// byHand holds a = [[1, -2]] in single precision, after b = 0.5 in double.
var byHand = withHeader(`{"__metadata__":{"k":"v"},"a":{"dtype":"F32","shape":[1,2],"data_offsets":[8,16]},"b":{"dtype":"F64","shape":[],"data_offsets":[0,8]}}  `,
	"\x00\x00\x00\x00\x00\x00\xe0\x3f\x00\x00\x80\x3f\x00\x00\x00\xc0")

func TestAFileIsLaidOutAsTheFormatSays(t *testing.T) {
	want := File{[]Tensor{{Name: "b", Shape: []int{}, Doubles: []float64{0.5}}, {Name: "a", Shape: []int{1, 2}, Singles: []float32{1, -2}}}, map[string]string{"k": "v"}}
	if got, err := Decode(byHand); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("read %+v, %v", got, err)
	}
	var written bytes.Buffer
	if err := want.Write(&written); err != nil || !bytes.Equal(written.Bytes(), byHand) {
		t.Errorf("wrote %q, %v", &written, err)
	}
}

func TestDamageIsNamed(t *testing.T) {
	changed := func(old, now string) []byte { return bytes.Replace(byHand, []byte(old), []byte(now), 1) }
	for want, data := range map[string][]byte{
		"does not begin":        []byte("PAR1 and so on"),
		"its header is to":      byHand[:40],
		"cut short: the tensor": byHand[:len(byHand)-1],
		"3 bytes follow":        slices.Concat(byHand, []byte("abc")),
		"header is damaged":     changed(`"a":`, `"a";`),
		`type is "I32"`:         changed("F32", "I32"),
		"does not fill":         changed("[1,2]", "[1,3]"),
		"begins at byte 0":      changed("[8,16]", "[0,8] "),
	} {
		if _, err := Decode(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(byHand)
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := Decode(data)
		if err != nil {
			return
		}
		var written bytes.Buffer
		if err := file.Write(&written); err != nil {
			t.Fatal(err)
		}
		if again, err := Decode(written.Bytes()); err != nil || len(again.Tensors) != len(file.Tensors) {
			t.Fatal(err)
		}
	})
}
