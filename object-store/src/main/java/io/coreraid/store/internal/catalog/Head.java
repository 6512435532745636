package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.error.StoreException;
import java.util.ArrayList;
import java.util.List;

/**
 * The last commit that the index holds.
 *
 * @param id random, to tell apart two commits that were written with the same sequence number
 * @param adopted whether the commit may be on fewer than a majority of the keepers, as when it was
 *     replayed from the journal
 * @param keepers the nodes that keep the journal from this commit on; empty if all do
 */
public record Head(long sequence, long id, boolean adopted, List<Integer> keepers) {
  public Head {
    keepers = List.copyOf(keepers);
  }

  public static WireWriter writeKeepers(WireWriter out, List<Integer> keepers) {
    out.number(keepers.size());
    keepers.forEach(out::number);
    return out;
  }

  public static List<Integer> readKeepers(WireReader in) throws StoreException {
    List<Integer> keepers = new ArrayList<>();
    for (int count = in.count(); count > 0; count--) {
      keepers.add(in.smallNumber());
    }
    return keepers;
  }
}
