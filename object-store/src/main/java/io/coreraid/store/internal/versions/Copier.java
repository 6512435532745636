package io.coreraid.store.internal.versions;

import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.layout.Packer;
import io.coreraid.store.internal.layout.RowAllocator;
import io.coreraid.store.internal.layout.SpanContent;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/**
 * Copies spans into new rows. A copy has the bytes that its span held when it was added, even if
 * the span is then overwritten.
 */
final class Copier {
  private final Transaction transaction;

  private final Packer packer;
  private final List<Span> copies = new ArrayList<>();

  Copier(Transaction transaction, GroupEditor editor) {
    this.transaction = transaction;

    packer =
        new Packer(
            new RowAllocator(transaction, editor),
            transaction.catalog().settings(),
            RowAllocator.Sharing.SHARE);
  }

  void add(List<Span> spans) throws IOException {
    for (Span span : spans) {
      packer.add(
          new SpanContent(transaction.io(), transaction.catalog().group(span.group()), span),
          placed -> placed.forEach(part -> copies.add(part.shift(span.offset()))));
    }
  }

  /**
   * Places the copies that are still pending, and returns all the new spans, each at the object
   * offset of its original.
   */
  List<Span> finish() throws IOException {
    packer.flush();
    return Span.joined(copies);
  }
}
