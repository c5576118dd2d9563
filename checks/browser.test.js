// Opens the report of the run in $RIGIDFLOW_TEST_RUN in Chromium, wide and narrow.
// If $SCREENSHOTS names a folder, pictures of both and a PDF go there.
import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import test from "node:test";
import { pathToFileURL } from "node:url";
import puppeteer from "puppeteer-core";

const { RIGIDFLOW_TEST_RUN: run, SCREENSHOTS: pictures, CHROMIUM: chromium = "/usr/bin/chromium" } = process.env;
const skip = (!run && "RIGIDFLOW_TEST_RUN names no run folder") || (!existsSync(chromium) && `${chromium} is not installed`);

// Runs in the page.
function inspect() {
  const inside = (inner, outer) =>
    inner.left >= outer.left - 2 && inner.right <= outer.right + 2 && inner.top >= outer.top - 3 && inner.bottom <= outer.bottom + 3;
  return {
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    results: document.querySelectorAll("#results ~ .scroll tbody tr").length,
    links: [...document.querySelectorAll("figcaption a")].map((a) => a.getAttribute("href")),
    lost: [...document.querySelectorAll("nav a")].filter((a) => !document.querySelector(a.hash)).map((a) => a.hash),
    figures: [...document.querySelectorAll("figure svg")].map((svg) => {
      const box = svg.getBoundingClientRect();
      const texts = [...svg.querySelectorAll("text")];
      const { id } = svg.closest("figure");
      const marks = /^figure-(crystal|overlay)-/.test(id) ? svg.querySelectorAll("path, circle") : texts; // molecules have no labels
      return {
        id,
        drawn: box.width > 100 && box.height > 30 && marks.length > 0,
        cut: texts.filter((text) => !inside(text.getBoundingClientRect(), box)).map((text) => text.textContent),
      };
    }),
  };
}

for (const [name, width] of [["wide", 1280], ["narrow", 375]]) {
  test(`the report loads ${name}, whole and offline`, { skip }, async (t) => {
    // Chromium refuses to start its sandbox as root, which CI is.
    const args = process.getuid?.() === 0 ? ["--no-sandbox"] : [];
    const browser = await puppeteer.launch({ executablePath: chromium, pipe: true, args });
    t.after(() => browser.close());
    const page = await browser.newPage();
    const address = pathToFileURL(resolve(run, "report.html")).href;
    const problems = [];
    page.on("console", (message) => problems.push(message.text()));
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("request", (r) => r.url() === address || r.url().startsWith("data:") || problems.push(`request for ${r.url()}`));
    await page.setOfflineMode(true);
    await page.setViewport({ width, height: 900 });
    await page.goto(address);

    const seen = await page.evaluate(inspect);
    if (pictures) {
      await page.screenshot({ path: join(pictures, `${name}.png`), fullPage: true });
      await page.pdf({ path: join(pictures, "report.pdf"), format: "A4", margin: { top: 40, bottom: 40, left: 40, right: 40 } });
    }
    assert.deepEqual(problems, []);
    assert.equal(seen.overflow, 0, "the page scrolls sideways");
    assert.ok(seen.results > 0, "there are no results");
    assert.deepEqual(seen.lost, []);
    assert.deepEqual(seen.links.filter((link) => !existsSync(join(run, link))), []);
    assert.deepEqual(seen.figures.filter((figure) => !figure.drawn || figure.cut.length > 0), []);
    const files = readdirSync(join(run, "figures")).filter((file) => file.endsWith(".svg"));
    assert.equal(seen.figures.length, files.length);

    for (const file of files) {
      await page.goto(pathToFileURL(resolve(run, "figures", file)).href);
      assert.ok(await page.evaluate(() => !document.querySelector("parsererror")), `${file} is not well formed`);
    }
  });
}
