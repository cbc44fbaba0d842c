// Not through #api, whose other parts need Node.
export * from '../../../libs/api/generated/all.ts';
