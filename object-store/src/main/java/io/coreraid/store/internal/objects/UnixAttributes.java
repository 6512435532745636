package io.coreraid.store.internal.objects;

import static java.util.Objects.requireNonNull;

import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.schema.Doc;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What a synced file keeps besides its time and its nine permission bits. */
public record UnixAttributes(
    int uid,
    int gid,
    @Nullable String owner,
    @Nullable String group,
    @Doc("The set-user-id, set-group-id and sticky bits, as in a mode") int special,
    @Doc("The target, if it is a symbolic link") @Nullable String link) {
  public static final int SET_UID = 04000;
  public static final int SET_GID = 02000;
  public static final int STICKY = 01000;
  public static final int SPECIAL = SET_UID | SET_GID | STICKY;

  private static final int MAX_LINK_CHARS = 4096;
  private static final String UID = Metadata.FILE + "uid";
  private static final String GID = Metadata.FILE + "gid";
  private static final String SET_ID = Metadata.FILE + "set-id";

  /** Null if the object did not come from a sync. */
  static @Nullable UnixAttributes in(Map<String, String> fields) {
    String uid = fields.get(UID);
    if (uid == null) {
      return null;
    }
    return new UnixAttributes(
        Integer.parseInt(uid),
        Integer.parseInt(requireNonNull(fields.get(GID))),
        fields.get(FileAttributes.OWNER),
        fields.get(FileAttributes.GROUP),
        Integer.parseInt(fields.getOrDefault(SET_ID, "0"), 8)
            | (fields.containsKey(FileAttributes.STICKY) ? STICKY : 0),
        fields.get(Metadata.LINK));
  }

  public boolean isValid() {
    return (special & ~SPECIAL) == 0
        && (link == null
            || (!link.isEmpty() && link.length() <= MAX_LINK_CHARS && link.indexOf(0) < 0))
        && Stream.of(owner, group)
            .allMatch(
                name ->
                    name == null
                        || (!name.isEmpty() && name.length() <= FileAttributes.MAX_NAME_CHARS));
  }

  /** Replaces the fields of an object's metadata that hold these attributes. */
  public void storeIn(Map<String, String> fields) {
    int setId = special & ~STICKY;
    fields.put(UID, Integer.toString(uid));
    fields.put(GID, Integer.toString(gid));
    fields.compute(FileAttributes.OWNER, (field, old) -> owner);
    fields.compute(FileAttributes.GROUP, (field, old) -> group);
    fields.compute(SET_ID, (field, old) -> setId == 0 ? null : Integer.toOctalString(setId));
    fields.compute(FileAttributes.STICKY, (field, old) -> special == setId ? null : "1");
    fields.compute(Metadata.LINK, (field, old) -> link);
  }
}
