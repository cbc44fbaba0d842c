export const PAGE_SIZE = 1000;

/** Asks for pages until it has `limit` items. A limit of 0 means all. */
export async function collectPages<Page extends { nextPageToken: string }, Item>(
  limit: number,
  fetch: (page: { pageSize: number; pageToken: string }) => Promise<Page>,
  itemsOf: (page: Page) => Item[],
): Promise<Item[]> {
  const wanted = limit || Number.POSITIVE_INFINITY;
  const items: Item[] = [];
  let pageToken = '';
  do {
    const page = await fetch({ pageSize: Math.min(PAGE_SIZE, wanted - items.length), pageToken });
    items.push(...itemsOf(page));
    pageToken = page.nextPageToken;
  } while (pageToken !== '' && items.length < wanted);
  return items;
}
