import test from "node:test";
import { given, shows, visit } from "../browser.js";

test("the rows that the dialog lists are deleted", () =>
  visit(`${given.gateway}/#/box/1`, { statuses: [409] }, async (page) => {
    await page.getByRole("button", { name: "Delete", exact: true }).click();
    const dialog = page.getByRole("dialog");
    await dialog.getByText("These will be deleted with it").waitFor();
    await shows(dialog.getByRole("listitem"), ["1 row of item"]);
    await dialog.getByRole("button", { name: "Delete", exact: true }).click();
    await page.getByText("box/1 is deleted").waitFor();
  }));
