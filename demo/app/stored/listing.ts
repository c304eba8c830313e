import type { StoredImage } from 'offline-image-cache';
import { client } from '../client.js';

export const PAGE_SIZE = 50;

/** One page of the images under a prefix, with the totals of them all. */
export interface Listing {
  prefix: string;
  /** How many images come before this page. */
  offset: number;
  images: StoredImage[];
  count: number;
  bytes: number;
  hasPinned: boolean;
}

/** Counts every image but keeps only one page: the one asked for, or the last that there is. */
export async function readListing(prefix: string, offset: number): Promise<Listing> {
  const listing: Listing = { prefix, offset: 0, images: [], count: 0, bytes: 0, hasPinned: false };
  for await (const image of client.entries(prefix ? { prefix } : {})) {
    if (listing.count % PAGE_SIZE === 0 && listing.count <= offset) {
      listing.offset = listing.count;
      listing.images = [];
    }
    if (listing.images.length < PAGE_SIZE) listing.images.push(image);
    listing.count++;
    listing.bytes += image.bytes;
    listing.hasPinned ||= image.pins.length > 0;
  }
  return listing;
}
