package table

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"maps"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/metadata"
	"github.com/apache/arrow/go/v15/parquet/schema"
)

// arrowSchemaKey is where Arrow readers look for field metadata in a Parquet file.
const arrowSchemaKey = "ARROW:schema"

var storage = map[Kind]struct {
	arrow    arrow.DataType
	physical parquet.Type
	logical  schema.LogicalType
}{
	Bool:    {arrow.FixedWidthTypes.Boolean, parquet.Types.Boolean, schema.NoLogicalType{}},
	Int32:   {arrow.PrimitiveTypes.Int32, parquet.Types.Int32, schema.NoLogicalType{}},
	Int64:   {arrow.PrimitiveTypes.Int64, parquet.Types.Int64, schema.NoLogicalType{}},
	Uint64:  {arrow.PrimitiveTypes.Uint64, parquet.Types.Int64, schema.NewIntLogicalType(64, false)},
	Float32: {arrow.PrimitiveTypes.Float32, parquet.Types.Float, schema.NoLogicalType{}},
	Float64: {arrow.PrimitiveTypes.Float64, parquet.Types.Double, schema.NoLogicalType{}},
	String:  {arrow.BinaryTypes.String, parquet.Types.ByteArray, schema.StringLogicalType{}},
}

// Encode returns the table as a Parquet file. Equal tables give equal bytes.
func (t *Table) Encode() ([]byte, error) {
	t = t.stored()
	root, err := t.parquetSchema()
	if err != nil {
		return nil, err
	}
	meta, err := t.fileMetadata()
	if err != nil {
		return nil, err
	}
	options := []parquet.WriterProperty{
		parquet.WithDictionaryDefault(false), parquet.WithStats(false), parquet.WithBatchSize(batchLevels),
	}
	for _, c := range t.columns {
		if !c.List { // coordinates and weights, the bulk of all lists, do not compress
			options = append(options, parquet.WithCompressionFor(c.Name, compress.Codecs.Snappy))
		}
	}
	out := bytes.NewBuffer(make([]byte, 0, t.Size()+t.Size()/64+4096))
	w := file.NewParquetWriter(out, root, file.WithWriterProps(parquet.NewWriterProperties(options...)), file.WithWriteMetadata(meta))
	if t.rows > 0 {
		if err := t.writeRowGroup(w); err != nil {
			return nil, err
		}
	}
	err = w.Close()
	return out.Bytes(), err
}

// writeRowGroup writes all rows as one group and closes it itself, because Arrow
// drops the error of a group that it closes to start another or to end the file.
func (t *Table) writeRowGroup(w *file.Writer) error {
	group := w.AppendRowGroup()
	for i, v := range t.vectors {
		column, err := group.NextColumn()
		if err == nil {
			err = v.write(column)
		}
		if err != nil {
			return fmt.Errorf("column %q: %w", t.columns[i].Name, err)
		}
	}
	return group.Close()
}

func (t *Table) parquetSchema() (*schema.GroupNode, error) {
	nodes := make(schema.FieldList, len(t.columns))
	for i, c := range t.columns {
		s, repetition := storage[c.Kind], parquet.Repetitions.Required
		if c.Optional {
			repetition = parquet.Repetitions.Optional
		}
		if !c.List {
			nodes[i] = schema.MustPrimitive(schema.NewPrimitiveNodeLogical(c.Name, repetition, s.logical, s.physical, -1, -1))
			continue
		}
		item := schema.MustPrimitive(schema.NewPrimitiveNodeLogical("element", parquet.Repetitions.Required, s.logical, s.physical, -1, -1))
		list := schema.MustGroup(schema.NewGroupNode("list", parquet.Repetitions.Repeated, schema.FieldList{item}, -1))
		nodes[i] = schema.MustGroup(schema.NewGroupNodeLogical(c.Name, repetition, schema.FieldList{list}, schema.NewListLogicalType(), -1))
	}
	return schema.NewGroupNode("schema", parquet.Repetitions.Required, nodes, -1)
}

func (t *Table) fileMetadata() (metadata.KeyValueMetadata, error) {
	fields := make([]arrow.Field, len(t.columns))
	for i, c := range t.columns {
		fields[i] = arrow.Field{
			Name: c.Name, Type: storage[c.Kind].arrow, Nullable: c.Optional,
			Metadata: arrow.NewMetadata([]string{"unit", "doc"}, []string{c.Unit, c.Doc}),
		}
		if c.List {
			fields[i].Type = arrow.ListOfField(arrow.Field{Name: "element", Type: fields[i].Type})
		}
	}
	// Some readers take a schema's metadata from the file and some from the stored
	// Arrow schema, so it goes in both.
	var message bytes.Buffer
	arrowMeta := arrow.MetadataFrom(t.Meta)
	if err := ipc.NewWriter(&message, ipc.WithSchema(arrow.NewSchema(fields, &arrowMeta))).Close(); err != nil {
		return nil, err
	}
	meta := metadata.NewKeyValueMetadata()
	for _, key := range slices.Sorted(maps.Keys(t.Meta)) {
		if err := meta.Append(key, t.Meta[key]); err != nil {
			return nil, err
		}
	}
	err := meta.Append(arrowSchemaKey, base64.StdEncoding.EncodeToString(message.Bytes()))
	return meta, err
}

// Decode reads a Parquet file that Encode wrote. Parquet pages carry no checksum,
// so a caller that must notice damage checks one of its own first.
func Decode(data []byte) (t *Table, err error) {
	defer func() {
		if cause := recover(); cause != nil { // the Parquet reader panics on some damage
			t, err = nil, fmt.Errorf("damaged Parquet file: %v", cause)
		}
	}()
	r, err := file.NewParquetReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	if t, err = emptyTable(r.MetaData()); err != nil {
		return nil, err
	}
	for g := range r.NumRowGroups() {
		group := r.RowGroup(g)
		t.rows += int(group.NumRows())
		for i := range t.vectors {
			if err := t.readColumn(group, i, len(data)); err != nil {
				return nil, fmt.Errorf("column %q: %w", t.columns[i].Name, err)
			}
		}
	}
	return t, r.Close()
}

// mostValues bounds a column in a file of that size. Encode packs at most eight values to a byte
// before compression, apart from runs of empty cells, for which the constant leaves room.
func mostValues(fileSize int) int64 { return int64(fileSize)*256 + 1<<24 }

func (t *Table) readColumn(group *file.RowGroupReader, i, fileSize int) error {
	chunk, err := group.MetaData().ColumnChunk(i)
	if err != nil {
		return err
	}
	if n := chunk.NumValues(); n < 0 || n > mostValues(fileSize) {
		return fmt.Errorf("it claims %d values in a file of %d bytes", n, fileSize)
	}
	column, err := group.Column(i)
	if err != nil {
		return err
	}
	if err := t.vectors[i].read(column, int(chunk.NumValues())); err != nil {
		return err
	}
	if got := t.vectors[i].rows(); got != t.rows {
		return fmt.Errorf("it has %d rows, not %d", got, t.rows)
	}
	return nil
}

// emptyTable makes the table that a file's stored Arrow schema describes.
func emptyTable(meta *metadata.FileMetaData) (*Table, error) {
	stored := meta.KeyValueMetadata().FindValue(arrowSchemaKey)
	if stored == nil {
		return nil, fmt.Errorf("the Parquet file has no %s metadata", arrowSchemaKey)
	}
	r, err := ipc.NewReader(base64.NewDecoder(base64.StdEncoding, bytes.NewReader([]byte(*stored))))
	if err != nil {
		return nil, err
	}
	defer r.Release()
	var columns []Column
	for i, f := range r.Schema().Fields() {
		c := Column{Name: f.Name, Optional: f.Nullable}
		c.Unit, _ = f.Metadata.GetValue("unit")
		c.Doc, _ = f.Metadata.GetValue("doc")
		if list, ok := f.Type.(*arrow.ListType); ok {
			c.List, f.Type = true, list.Elem()
		}
		leaf := meta.Schema.Column(i)
		for kind, s := range storage {
			if arrow.TypeEqual(s.arrow, f.Type) && s.physical == leaf.PhysicalType() {
				c.Kind = kind
			}
		}
		if c.Kind == "" || leaf.MaxDefinitionLevel() != c.fullLevel() {
			return nil, fmt.Errorf("column %q has an unsupported type", f.Name)
		}
		columns = append(columns, c)
	}
	t, err := New(columns)
	if err != nil {
		return nil, err
	}
	for _, pair := range meta.KeyValueMetadata() {
		if pair.Key != arrowSchemaKey {
			t.Meta[pair.Key] = pair.GetValue()
		}
	}
	return t, nil
}
