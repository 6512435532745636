package io.coreraid.client.internal.sync;

import io.coreraid.error.StoreException;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;

/**
 * Patterns of names to leave alone, as rsync reads them. {@code *} and {@code ?} stay within an
 * element of a path, and {@code **} does not. A pattern matches the end of a path, unless it starts
 * with a slash; and only directories, if it ends in one.
 */
public final class Excludes {
  private static final Pattern TOKEN =
      Pattern.compile("\\*+|\\?|\\[[!^]?+.[^]]*]|\\\\.|.", Pattern.DOTALL);

  private final List<Pattern> patterns = new ArrayList<>();

  public Excludes(List<String> globs) throws StoreException {
    for (String glob : globs) {
      if (glob.matches("(?s).*\\[:[a-z]+:].*")) {
        throw new StoreException.Invalid(
            "'" + glob + "' has a named class; write a range, such as [0-9]");
      }
      try {
        patterns.add(compile(glob));
      } catch (PatternSyntaxException e) {
        throw new StoreException.Invalid("'" + glob + "' is not a pattern: " + e.getDescription());
      }
    }
  }

  /** Takes a name within the tree, which ends in a slash if it is a directory's. */
  boolean match(String relative) {
    for (Pattern pattern : patterns) {
      if (pattern.matcher(relative).matches()) {
        return true;
      }
    }
    return false;
  }

  /** Whether the name or a directory above it matches. */
  boolean cover(String relative) {
    for (int slash = relative.indexOf('/'); slash >= 0; slash = relative.indexOf('/', slash + 1)) {
      if (match(relative.substring(0, slash + 1))) {
        return true;
      }
    }
    return match(relative);
  }

  private static Pattern compile(String glob) {
    String body = glob.replaceFirst("^/", "").replaceFirst("^\\*\\*/", "");
    boolean anchored = glob.startsWith("/") && !glob.startsWith("/**/");
    // As in rsync, "dir/***" stands for a directory and all that it holds.
    boolean directory = body.endsWith("/") || body.endsWith("/***");
    StringBuilder regex = new StringBuilder(anchored ? "" : "(?:.*/)?");
    for (Matcher token = TOKEN.matcher(body.replaceFirst("/(\\*\\*\\*)?$", "")); token.find(); ) {
      regex.append(translate(token.group()));
    }
    return Pattern.compile(regex + (directory ? "(?<=[^/])/" : "(?<=[^/])/?"), Pattern.DOTALL);
  }

  private static String translate(String token) {
    if (token.startsWith("*")) {
      return token.length() == 1 ? "[^/]*" : ".*";
    }
    if (token.startsWith("[") && token.length() > 1) {
      boolean negated = token.charAt(1) == '!' || token.charAt(1) == '^';
      String members = token.substring(negated ? 2 : 1, token.length() - 1);
      return "(?!/)[" + (negated ? "^" : "") + members.replaceAll("[\\[\\]\\\\&^]", "\\\\$0") + "]";
    }
    return token.equals("?") ? "[^/]" : Pattern.quote(token.replaceFirst("^\\\\(?=.)", ""));
  }
}
