/** A spreadsheet runs a cell that begins like this. Leading apostrophes count, so that the escape can be undone. */
const FORMULA = /^['\s]*[=+\-@＝＋－＠]|^[\t\r]/;
/** A spreadsheet that splits at another separator would begin a cell here. */
const INNER_FORMULA = /([;\t\r\n])(?=['"\s]*[=+\-@＝＋－＠])/g;

function csvCell(text: string): string {
  const inert = (FORMULA.test(text) ? `'${text}` : text).replace(INNER_FORMULA, "$1'");
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** RFC 4180, with the byte-order mark that tells Excel it is UTF-8. No cell can run as a formula. */
export function formatCsv(rows: readonly (readonly string[])[]): string {
  return `\ufeff${rows.map((row) => `${row.map(csvCell).join(',')}\r\n`).join('')}`;
}
