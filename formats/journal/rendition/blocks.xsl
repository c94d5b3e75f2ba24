<?xml version="1.0" encoding="UTF-8"?>
<!-- Sections, paragraphs, lists, figures, tables, formulas and notes. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:mml="http://www.w3.org/1998/Math/MathML"
    xmlns:xlink="http://www.w3.org/1999/xlink"
    xmlns:r="urn:daitss:rendition"
    exclude-result-prefixes="mml xlink r">

  <xsl:template match="sec | app | ack | bio | notes | glossary | fn-group | app-group | question | answer">
    <section>
      <xsl:call-template name="id"/>
      <xsl:if test="self::fn-group"><xsl:attribute name="class">notes</xsl:attribute></xsl:if>
      <xsl:if test="self::ack and not(title or sec/title)"><h2>Acknowledgements</h2></xsl:if>
      <xsl:if test="self::fn-group and not(title) and parent::back"><h2>Notes</h2></xsl:if>
      <xsl:call-template name="titled"/>
    </section>
  </xsl:template>

  <xsl:template name="titled">
    <xsl:variable name="depth" select="count(ancestor::*[title or self::abstract or self::boxed-text])"/>
    <xsl:if test="label or normalize-space(title)">
      <xsl:element name="h{2 + $depth * (4 > $depth) + 4 * ($depth >= 4)}">
        <xsl:if test="self::sec/parent::body/parent::article or self::ref-list/parent::back/parent::article
            or self::app/../parent::back/parent::article">
          <xsl:attribute name="id">
            <xsl:value-of select="concat(name(), '-at-', count(preceding-sibling::*))"/>
          </xsl:attribute>
        </xsl:if>
        <xsl:for-each select="label"><xsl:apply-templates/><xsl:text> </xsl:text></xsl:for-each>
        <xsl:apply-templates select="title/node()"/>
      </xsl:element>
    </xsl:if>
    <xsl:apply-templates select="node()[not(self::label or self::title)]"/>
  </xsl:template>

  <!-- HTML's p cannot hold a list, a figure or any other block. -->
  <xsl:template match="p">
    <xsl:choose>
      <xsl:when test=".//*[not(ancestor::mml:math
          or ancestor::tex-math)][contains(' p list def-list fig table-wrap
          table array disp-formula disp-quote boxed-text statement preformat code supplementary-material
          chem-struct-wrap verse-group speech fig-group hr attrib permissions ack sec abstract kwd-group
          question answer bio notes glossary fn-group ref-list long-desc table-wrap-group disp-formula-group
          funding-statement ',
          concat(' ', name(), ' '))]">
        <div class="p"><xsl:call-template name="id"/><xsl:apply-templates/></div>
      </xsl:when>
      <xsl:otherwise><p><xsl:call-template name="id"/><xsl:apply-templates/></p></xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <xsl:template match="label | title | speaker | term-head | def-head">
    <span class="label"><xsl:apply-templates/></span><xsl:text> </xsl:text>
  </xsl:template>

  <xsl:template match="attrib | table-wrap-foot | long-desc">
    <div class="foot"><xsl:call-template name="id"/><xsl:apply-templates/></div>
  </xsl:template>

  <xsl:template match="disp-quote | verse-group | speech">
    <blockquote><xsl:call-template name="id"/><xsl:apply-templates/></blockquote>
  </xsl:template>

  <xsl:template match="statement | sig-block | disp-formula-group">
    <div class="p"><xsl:call-template name="id"/><xsl:apply-templates/></div>
  </xsl:template>

  <xsl:template match="boxed-text">
    <div class="box"><xsl:call-template name="id"/><xsl:apply-templates/></div>
  </xsl:template>

  <xsl:template match="preformat | code">
    <pre><xsl:call-template name="id"/><xsl:apply-templates/></pre>
  </xsl:template>

  <xsl:template match="hr"><hr/></xsl:template>

  <xsl:template match="list">
    <xsl:variable name="numbering"
        select="substring-before(substring-after(' order=1 alpha-lower=a alpha-upper=A
        roman-lower=i roman-upper=I ', concat(' ', @list-type, '=')), ' ')"/>
    <xsl:apply-templates select="label | title"/>
    <xsl:choose>
      <xsl:when test="$numbering and not(list-item/label)">
        <ol type="{$numbering}">
          <xsl:for-each select="@r:start">
            <xsl:attribute name="start"><xsl:value-of select="."/></xsl:attribute>
          </xsl:for-each>
          <xsl:call-template name="id"/><xsl:apply-templates select="list-item" mode="item"/>
        </ol>
      </xsl:when>
      <xsl:otherwise>
        <ul>
          <xsl:call-template name="id"/>
          <xsl:if test="list-item/label or @list-type = 'simple'">
            <xsl:attribute name="class">labelled</xsl:attribute>
          </xsl:if>
          <xsl:apply-templates select="list-item" mode="item"/>
        </ul>
      </xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <xsl:template match="list-item" mode="item">
    <li><xsl:call-template name="labelled"/></li>
  </xsl:template>

  <xsl:template name="labelled">
    <div class="item">
      <xsl:call-template name="id"/>
      <xsl:apply-templates select="label"/>
      <div><xsl:apply-templates select="node()[not(self::label)]"/></div>
    </div>
  </xsl:template>

  <xsl:template match="def-list">
    <xsl:apply-templates select="label | title | term-head | def-head"/>
    <dl>
      <xsl:call-template name="id"/>
      <xsl:for-each select="def-item">
        <div>
          <xsl:call-template name="id"/>
          <dt><xsl:for-each select="label | term"><xsl:apply-templates select="."/><xsl:text> </xsl:text>
          </xsl:for-each></dt>
          <dd><xsl:apply-templates select="def"/></dd>
        </div>
      </xsl:for-each>
    </dl>
    <xsl:apply-templates select="def-list"/>
  </xsl:template>

  <xsl:template match="fig | fig-group | chem-struct-wrap">
    <figure>
      <xsl:call-template name="id"/>
      <xsl:apply-templates select="*[not(self::label or self::caption)]"/>
      <xsl:call-template name="caption"/>
    </figure>
  </xsl:template>

  <xsl:template match="table-wrap | table-wrap-group | supplementary-material">
    <figure>
      <xsl:call-template name="id"/>
      <xsl:call-template name="caption"/>
      <xsl:if test="self::supplementary-material[@xlink:href]"><xsl:call-template name="attachment"/></xsl:if>
      <xsl:apply-templates select="*[not(self::label or self::caption)]"/>
    </figure>
  </xsl:template>

  <xsl:template name="caption">
    <xsl:if test="label | caption">
      <figcaption><xsl:apply-templates select="label | caption/*"/></figcaption>
    </xsl:if>
  </xsl:template>

  <xsl:template match="table | array[tbody]">
    <xsl:apply-templates select="label"/>
    <div class="scroll" tabindex="0">
      <table>
        <xsl:call-template name="id"/>
        <xsl:if test="(col | colgroup | colgroup/col)/@r:style">
          <colgroup>
            <xsl:for-each select="col | colgroup[not(col)] | colgroup/col">
              <col>
                <xsl:copy-of select="@span[. > 1]"/>
                <xsl:for-each select="(parent::colgroup | .)[@r:style][last()]">
                  <xsl:call-template name="style"/>
                </xsl:for-each>
              </col>
            </xsl:for-each>
          </colgroup>
        </xsl:if>
        <xsl:for-each select="thead">
          <thead><xsl:call-template name="style"/><xsl:apply-templates select="tr" mode="row"/></thead>
        </xsl:for-each>
        <xsl:for-each select="tbody | self::*[tr]">
          <tbody><xsl:call-template name="style"/><xsl:apply-templates select="tr" mode="row"/></tbody>
        </xsl:for-each>
        <xsl:for-each select="tfoot">
          <tfoot><xsl:call-template name="style"/><xsl:apply-templates select="tr" mode="row"/></tfoot>
        </xsl:for-each>
      </table>
    </div>
    <xsl:apply-templates select="attrib | permissions"/>
  </xsl:template>

  <xsl:template match="tr" mode="row">
    <tr>
      <xsl:call-template name="id"/>
      <xsl:for-each select="td | th">
        <xsl:element name="{name()}">
          <xsl:call-template name="id"/>
          <xsl:copy-of select="@colspan[. > 1] | @rowspan[. > 1]"/>
          <xsl:for-each select="@align[. = 'center' or . = 'right' or . = 'char']">
            <xsl:attribute name="class"><xsl:value-of select="."/></xsl:attribute>
          </xsl:for-each>
          <xsl:apply-templates/>
        </xsl:element>
      </xsl:for-each>
    </tr>
  </xsl:template>

  <xsl:template match="disp-formula">
    <div class="formula">
      <xsl:call-template name="id"/>
      <div class="scroll"><xsl:apply-templates select="node()[not(self::label)]"/></div>
      <xsl:apply-templates select="label"/>
    </div>
  </xsl:template>

  <xsl:template match="fn-group/fn | author-notes/fn | table-wrap-foot/fn">
    <xsl:call-template name="labelled"/>
  </xsl:template>

  <!-- A note in running text leaves its mark there, unless a link just before it is that mark. -->
  <xsl:template match="fn">
    <xsl:if test="not(@id and key('links-to', @id))">
      <sup>
        <xsl:choose>
          <xsl:when test="ancestor::xref or ancestor::ext-link">
            <xsl:call-template name="note-mark"/>
          </xsl:when>
          <xsl:otherwise><a><xsl:attribute name="href">#<xsl:call-template name="note-id"/></xsl:attribute>
            <xsl:call-template name="note-mark"/>
          </a></xsl:otherwise>
        </xsl:choose>
      </sup>
    </xsl:if>
  </xsl:template>

  <xsl:template name="note">
    <div class="item">
      <xsl:attribute name="id"><xsl:call-template name="note-id"/></xsl:attribute>
      <span class="label"><xsl:call-template name="note-mark"/></span>
      <div><xsl:apply-templates select="node()[not(self::label)]"/></div>
    </div>
  </xsl:template>

  <xsl:template name="note-id">
    <xsl:value-of select="@id"/>
    <xsl:if test="not(@id)">note-at-<xsl:number level="any"/></xsl:if>
  </xsl:template>

  <xsl:template name="note-mark">
    <xsl:value-of select="label | @symbol"/>
    <xsl:if test="not(label | @symbol)">
      <xsl:number level="any" count="fn[not(parent::fn-group or parent::author-notes
          or parent::table-wrap-foot)]"/>
    </xsl:if>
  </xsl:template>

</xsl:stylesheet>
