import { readFileSync, readdirSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { type Page, expect, test } from "@playwright/test";

const lines = (page: Page, pane: string) => page.locator(`#${pane} .cm-line`);
const lit = (page: Page, pane: string) => page.locator(`#${pane} .linked`);

async function type(page: Page, text: string) {
  await page.getByLabel("Source code").fill(text);
}

async function press(page: Page, button: string, status: string) {
  await page.getByRole("button", { name: button }).click();
  await expect(page.locator("#status")).toHaveText(status);
}

test.beforeEach(async ({ page, baseURL }) => {
  page.on("pageerror", (error) => expect(error).toBeUndefined());
  page.on("request", (request) =>
    expect([request.method(), new URL(request.url()).origin]).toEqual(["GET", baseURL]),
  );
  await page.goto("/");
  await expect(page.locator("#printout")).toContainText("fun repeat");
});

test("the download is at most 5 MB", () => {
  const files = ["index.html", ...readdirSync("dist/assets").map((name) => `assets/${name}`)];
  const sizes = files.map((name) => gzipSync(readFileSync(`dist/${name}`)).length);
  expect(sizes.reduce((total, size) => total + size)).toBeLessThan(5e6);
});

test("every example prints what it does natively", async ({ page }) => {
  const names = (await page.locator("#example option").allTextContents()).slice(1);
  expect(names.length).toBeGreaterThan(8);
  for (const name of names) {
    await page.getByLabel("Example").selectOption(name);
    await press(page, "Run", "Finished");
    expect(await page.locator("#output").textContent()).toBe(
      readFileSync(`../../examples/${name.replace(/\w+$/, "out")}`, "utf8"),
    );
  }
});

test("lines light up both ways, at every stage", async ({ page }) => {
  await type(page, "let n = read_int ()\nlet m = n * 12345\nlet () = print_int m");
  const stages = [
    "core",
    "specialised",
    "cps",
    "closed",
    "hoisted",
    "cminor",
    "clif",
    "x86_64",
    "windows",
    "aarch64",
    "riscv64",
    "s390x",
  ];
  for (const stage of stages) {
    await page.getByLabel("Stage", { exact: true }).selectOption(stage);
    await lines(page, "source").nth(0).hover();
    await lines(page, "source").nth(1).hover();
    const product = lit(page, "printout")
      .filter({ hasText: /\* 12345|mul|msg|mgrk/ })
      .first();
    await expect(async () => {
      await product.hover({ timeout: 2000 });
      await expect(lit(page, "source")).toHaveText(["let m = n * 12345"], { timeout: 2000 });
    }).toPass();
  }
});

test("each pass shows its change", async ({ page }) => {
  await page.getByLabel("Optimise").check();
  await page.getByLabel("Stage", { exact: true }).selectOption("passes");
  await expect(page.locator("#step")).toHaveValue("1. infer");
  for (let step = 0; step < 3; step++) await page.getByLabel("Next pass").click();
  await expect(page.locator("#step")).toHaveValue(/^4\. /);
  await expect(page.locator("#printout .removed").first()).toBeVisible();
});

test("Compare and Prove", async ({ page }) => {
  await page.getByLabel("Optimise").check();
  await press(page, "Compare", "Every stage agrees");
  await expect(page.locator("#output")).toContainText(/cminor +agrees/);
  await press(page, "Prove", "Every step from Core to Cminor is proved");
  await expect(page.locator("#output")).toContainText(/to-cminor +proved/);
  await type(page, "let rec loop n = loop n ;; loop 0");
  await press(page, "Compare", "core: inconclusive");
});

test("an error is underlined in its place, and goes when it is mended", async ({ page }) => {
  await type(page, 'let face = "😀é" ^ 42');
  await expect(page.locator(".cm-lintRange-error")).toHaveText("42");
  await expect(page.locator("#output")).toContainText("expected `string`, found `int`");
  await type(page, '"😀é" ^ "42"');
  await expect(page.locator("#output")).toBeEmpty();
});

test("a loop shows its output, leaves the page alive, and stops", async ({ page }) => {
  await type(page, 'print_endline "started"; while true do () done');
  await press(page, "Run", "Running…");
  await expect(page.locator("#output")).toHaveText("started");
  await type(page, "read_int () + 777");
  await expect(page.locator("#printout")).toContainText("777");
  await press(page, "Stop", "Stopped");
  await page.getByLabel("Input").fill("1");
  await page.keyboard.press("Control+Enter");
  await expect(page.locator("#output")).toHaveText("778");
});

test("a program that outgrows the browser gets an error", async ({ page }) => {
  await type(page, "let rec deep n = 1 + deep n ;; deep 0");
  await press(page, "Run", "Ended with status 3");
  await expect(page.locator("#output")).toContainText("stack overflow in `deep`");
  await type(page, "let rec grow all = grow (Array.make 100000 0 :: all) ;; grow []");
  await press(page, "Run", "Ended with status 3");
  await expect(page.locator("#output")).toContainText("out of memory");
  await type(page, "List.length (List.init 300000 (fun n -> n))");
  await press(page, "Run", "Finished");
});

test("a link holds the program, and markup stays text", async ({ page, context }) => {
  const markup = "<img src=x onerror=alert(1)>é";
  await type(page, `print_string "${markup}"`);
  await expect(page.locator("#printout")).toContainText("<img");
  await page.getByRole("button", { name: "Copy link" }).click();
  await expect(page.locator("#status")).toContainText("The link is");
  const other = await context.newPage();
  await other.goto(page.url());
  await expect(other.locator("#source")).toContainText(markup);
  await press(other, "Run", "Finished");
  await expect(other.locator("#output")).toHaveText(markup);
  await expect(other.locator("img[src=x]")).toHaveCount(0);
  await other.goto(page.url().slice(0, -9));
  await expect(other.locator("#status")).toContainText("damaged");
});

test("a link of the first version opens", async ({ page }) => {
  await page.goto(
    "/#v1.eJyrVirOLy1KTlWyUlAqSk1Mic_MK1HQ0FTQUjBX0lFQyknMSy9NTAdLFySngYQy8wpKS0B8MxAvv6AkMzezGKQgLTGnOBUoVFwC1ZCcX5SqVAsApEodTQ",
  );
  await expect(page.getByLabel("Source code")).toHaveText("read_int () * 7");
  await press(page, "Run", "Finished");
  await expect(page.locator("#output")).toHaveText("42");
});

test("the keyboard reaches everything, and the cursor lights lines", async ({ page }) => {
  const reached = [];
  for (let count = 0; count < 12; count++) {
    await page.keyboard.press("Tab");
    reached.push(await page.evaluate(() => document.activeElement?.closest("[id]")?.id));
  }
  expect(reached.join(" ")).toBe(
    "run compare prove share example language source stage optimise printout input output",
  );
  await page.getByLabel("Source code").focus();
  await page.keyboard.press("Control+End");
  await page.keyboard.press("ArrowUp");
  await expect(lit(page, "printout").first()).toBeVisible();
});

test("wide and light, narrow and dark", async ({ page }) => {
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  await press(page, "Run", "Finished");
  await lines(page, "source").filter({ hasText: "else" }).hover();
  await page.screenshot({ path: "test-results/wide.png" });
  const light = await background();
  await page.emulateMedia({ colorScheme: "dark" });
  await page.setViewportSize({ width: 360, height: 740 });
  await page.getByLabel("Stage", { exact: true }).selectOption("passes");
  await page.getByLabel("Next pass").click();
  await page.screenshot({ path: "test-results/narrow.png", fullPage: true });
  expect(await background()).not.toBe(light);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
});
