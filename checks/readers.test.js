// Reads the run in $RIGIDFLOW_TEST_RUN with DuckDB and Polars, and runs the examples of docs/reference/outputs.md in it.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import test from "node:test";
import { fileURLToPath } from "node:url";
import { DuckDBInstance } from "@duckdb/node-api";
import pl from "nodejs-polars";

const { RIGIDFLOW_TEST_RUN: run, RIGIDFLOW_TEST_PEERS: peers } = process.env;
const python = peers ? join(peers, "bin", "python") : "python3";
const skip = !run && "RIGIDFLOW_TEST_RUN names no run folder";
const manual = readFileSync(new URL("../docs/reference/outputs.md", import.meta.url), "utf8");
if (run) process.chdir(resolve(run));

const database = await (await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false" })).connect();
const query = async (sql, ...values) => (await database.runAndReadAll(sql, values)).getRowObjectsJS();
const readers = {
  DuckDB: (file) => query("SELECT * FROM read_parquet($1)", file),
  Polars: async (file) => pl.readParquet(file).toRecords(),
};

// plain gives what JSON would hold: no big integers, and null for what is not finite.
const plain = (value) => JSON.parse(JSON.stringify(value, (_, x) => (typeof x === "bigint" ? Number(x) : x)));
const results = () => JSON.parse(readFileSync("results.json", "utf8"));

for (const [name, read] of Object.entries(readers)) {
  test(`${name} finds in tables/ what results.json holds`, { skip }, async () => {
    const tables = readdirSync("tables").filter((file) => file.endsWith(".parquet"));
    assert.ok(tables.length > 0);
    const present = (row) => Object.fromEntries(Object.entries(row).filter(([, cell]) => cell !== null));
    for (const file of tables) {
      const rows = plain(await read(join("tables", file)));
      assert.deepEqual(rows.map(present), results()[file.replace(".parquet", "")].map(present), file);
    }
  });
}

test("DuckDB and Polars agree on every node's outputs and every figure's numbers", { skip }, async () => {
  const files = ["nodes", "figures"].flatMap((dir) => readdirSync(dir, { recursive: true }).map((file) => join(dir, file)))
    .filter((file) => file.endsWith(".parquet"));
  assert.ok(files.length > 0);
  for (const file of files) {
    const frame = pl.readParquet(file);
    const [{ rows }] = await query("SELECT count(*) AS rows FROM read_parquet($1)", file);
    assert.equal(frame.height, Number(rows), file);
    const last = Math.max(0, frame.height - 3);
    const tail = await query("SELECT * FROM read_parquet($1) OFFSET $2", file, last);
    assert.deepEqual(plain(frame.slice(last, 3).toRecords()), plain(tail), file);
  }
});

// An example is run if "<!-- tested -->" stands before it.
const examples = (language) =>
  [...manual.matchAll(/<!-- tested -->\n```(\w+)\n(.*?)```/gs)].filter((m) => m[1] === language).map((m) => m[2]);

test("the manual's SQL finds the estimates and the reweighted energy", { skip }, async () => {
  const [estimates, energy, centres] = examples("sql");
  const trusted = results().estimates.filter((row) => row.warnings.length === 0);
  assert.deepEqual((await query(estimates)).map((row) => row.value).sort(), trusted.map((row) => row.value).sort());
  const [{ energy: mean }] = await query(energy);
  const node = energy.match(/nodes\/([^/]+)\//)[1];
  const row = results().observables.find((row) => row.node === node && row.ensemble === "reweighted");
  assert.ok(Math.abs(mean - row.energy) < 1e-6, `${mean} against ${row.energy}`);
  assert.equal((await query(centres))[0].centre.length, 3);
});

const interpreters = {
  javascript: { command: process.execPath, flags: ["--input-type=commonjs", "-e"], probe: "require('nodejs-polars')" },
  python: { command: python, flags: ["-c"], probe: "import pandas, pyarrow" },
  r: { command: "Rscript", flags: ["-e"], probe: "library(jsonlite)" },
};
const env = { ...process.env, NODE_PATH: fileURLToPath(new URL("node_modules", import.meta.url)) };

for (const [language, { command, flags, probe }] of Object.entries(interpreters)) {
  const missing = spawnSync(command, [...flags, probe], { env }).status !== 0 && `${command} cannot run ${probe}`;
  test(`the manual's ${language} prints the estimates`, { skip: skip || missing }, () => {
    assert.ok(examples(language).length > 0);
    for (const example of examples(language)) {
      const printed = execFileSync(command, [...flags, example], { env, encoding: "utf8" });
      const numbers = printed.match(/-?\d+\.\d+/g).map(Number);
      assert.ok(numbers.some((x) => Math.abs(x - results().estimates[0].value) < 1e-3), printed);
    }
  });
}
